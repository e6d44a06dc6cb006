{# USES_VARIABLES { N } #}
{# ALLOWS_SCALAR_WRITE #}
{% extends 'common.cpp' %}
{% block maincode %}
    {% set cells = variables['N'] %}
    {% set coins, lines = _speedups.with_coins(vector_code, cells, _device.tuned) %}
    {% set keys, lines = _speedups.cellwise_random(lines, _device.tuned) %}
    {% set lines = _speedups.with_vector_maths(lines, cells, _device.tuned) %}
    {% set lines = _speedups.in_own_precision(lines, _declarations + scalar_code, owner, _device.tuned) %}
    {% if coins or _speedups.is_large(cells, _device.tuned) %}
    {{_rule.of_group(cells.value, scalar_code + keys, lines, coins=coins)}}
    {% else %}
    {{scalar_code | autoindent}}
    {{keys | autoindent}}
    const int _N = {{N if cells.array else 'N'}};
    for (int _idx = 0; _idx < _N; _idx++)
    {
        const int _vectorisation_idx = _idx;
        {{lines | autoindent}}
    }
    {% endif %}
{% endblock %}
