{# USES_VARIABLES { _source_start, _source_stop } #}
{% extends 'common.cpp' %}
{% block maincode %}
    {% set events = get_array_name(eventspace_variable) %}
    for (int _event = 0; _event < {{events}}[{{eventspace_variable.size - 1}}]; _event++)
    {
        const int32_t _cell = {{events}}[_event];
        if (_cell < _source_start || _cell >= _source_stop) continue;
        _outputs[{{_device.output_of(owner)}}].add<int32_t>(_cell - _source_start);
        _outputs[{{_device.output_of(owner)}}].add<int32_t>({{get_array_name(owner.clock.variables['timestep'])}}[0]);
    }
{% endblock %}
