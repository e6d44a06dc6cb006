{# USES_VARIABLES { N } #}
{% extends 'common.cpp' %}
{% block maincode %}
    {% set events = get_array_name(eventspace_variable) %}
    {% set keys, lines = _speedups.cellwise_random(vector_code['screen'], _device.tuned) %}
    static ::Flags<N> _passed;
    {
        {{scalar_code['screen'] | autoindent}}
        {{keys | autoindent}}
        for (int _idx = 0; _idx < N; _idx++)
        {
            const int _vectorisation_idx = _idx;
            {{lines | autoindent}}
            _passed.flag[_idx] = _cond;
        }
    }
    {{scalar_code['rest'] | autoindent}}
    int32_t _count = 0;
    for (int _idx = _passed.next(0); _idx < N; _idx = _passed.next(_idx + 1))
    {
        const int _vectorisation_idx = _idx;
        {{vector_code['rest'] | autoindent}}
        if (!_cond) continue;
        {{events}}[_count++] = _idx;
        {% if _uses_refractory %}
        {{not_refractory}}[_idx] = false;
        {{lastspike}}[_idx] = {{t}};
        {% endif %}
    }
    {{events}}[N] = _count;
{% endblock %}
