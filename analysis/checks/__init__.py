"""What is doubtful in a recording, however it was made."""
