{# A pathway queues its own spikes; see synapses.cpp. #}
