"""Looking inside any model, and acting on its cells: variables, interventions and wiring."""
