{# USES_VARIABLES { _spikespace, neuron_index, _timebins, _period_bins, _lastindex, t_in_timesteps, N } #}
{% extends 'common.cpp' %}
{% block maincode %}
    int64_t _bin = {{t_in_timesteps}};
    if ({{_period_bins}} > 0 && (_bin %= {{_period_bins}}) == 0)
        {{_lastindex}} = 0;
    const int _total = {{_device.add_data('spike_total', _array([variables['neuron_index'].get_value().size]))}}[0];
    int32_t _count = 0;
    while ({{_lastindex}} < _total && {{_timebins}}[{{_lastindex}}] <= _bin)
        {{_spikespace}}[_count++] = {{neuron_index}}[{{_lastindex}}++];
    {{_spikespace}}[N] = _count;
{% endblock %}
