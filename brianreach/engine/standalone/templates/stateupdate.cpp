{# USES_VARIABLES { N } #}
{# ALLOWS_SCALAR_WRITE #}
{% extends 'common.cpp' %}
{% block maincode %}
    {% set keys, lines = tuning.cellwise_random(vector_code, device.tuned) %}
    {% set lines = tuning.with_vector_exp(lines, variables['N'], device.tuned) %}
    {% set lines = tuning.in_own_precision(lines, declarations + scalar_code, variables, device.tuned) %}
    {{scalar_code | autoindent}}
    {{keys | autoindent}}
    const int _N = {{N if variables['N'].array else 'N'}};
    for (int _idx = 0; _idx < _N; _idx++)
    {
        const int _vectorisation_idx = _idx;
        {{lines | autoindent}}
    }
{% endblock %}
