{# USES_VARIABLES { N } #}
{# ALLOWS_SCALAR_WRITE #}
{% extends 'common.cpp' %}
{% block maincode %}
    {% set cells = variables['N'] %}
    {% set coins, lines = _speedups.with_coins(vector_code, cells, _device.tuned) %}
    {% set keys, lines = _speedups.cellwise_random(lines, _device.tuned) %}
    {% set lines = _speedups.with_vector_exp(lines, cells, _device.tuned) %}
    {% set lines = _speedups.in_own_precision(lines, _declarations + scalar_code, owner, _device.tuned) %}
    {{scalar_code | autoindent}}
    {{keys | autoindent}}
    {% if coins %}
    {% for first, stop, bits in _speedups.words(cells.value) %}
    for (int _word = {{first}}; _word < {{stop}}; _word++)
    {
        {{coins | autoindent}}
        for (int _bit = 0; _bit < {{bits}}; _bit++)
        {
            const int _idx = 32 * _word + _bit, _vectorisation_idx = _idx;
            {{lines | autoindent}}
        }
    }
    {% endfor %}
    {% else %}
    const int _N = {{N if cells.array else 'N'}};
    for (int _idx = 0; _idx < _N; _idx++)
    {
        const int _vectorisation_idx = _idx;
        {{lines | autoindent}}
    }
    {% endif %}
{% endblock %}
