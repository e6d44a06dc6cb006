{# USES_VARIABLES { N } #}
{% extends 'common.cpp' %}
{% block maincode %}
    {% set events = get_array_name(eventspace_variable) %}
    {% set keys, lines = _speedups.cellwise_random(vector_code['screen'], _device.tuned) %}
    {{_rule.of_group(variables['N'].value, scalar_code['screen'] + keys, lines, screens=True)}}
    {{scalar_code['rest'] | autoindent}}
    int32_t _count = 0;
    for (int _found = 0; _found < _passed.count; _found++)
        for (uint32_t _bits = _passed.bits[_found]; _bits; _bits &= _bits - 1)
        {
            const int _idx = _passed.first[_found] + __builtin_ctz(_bits), _vectorisation_idx = _idx;
            {{_speedups.with_vector_exp(vector_code['rest'], _device.tuned) | autoindent}}
            if (!_cond) continue;
            {{events}}[_count++] = _idx;
            {% if _uses_refractory %}
            {{not_refractory}}[_idx] = false;
            {{lastspike}}[_idx] = {{t}};
            {% endif %}
        }
    {{events}}[N] = _count;
{% endblock %}
