{# USES_VARIABLES { N } #}
{% extends 'common.cpp' %}
{% block maincode %}
    {% set events = get_array_name(eventspace_variable) %}
    {{scalar_code | autoindent}}
    for (int _event = 0; _event < {{events}}[N]; _event++)
    {
        const int _idx = {{events}}[_event], _vectorisation_idx = _idx;
        {{vector_code | autoindent}}
    }
{% endblock %}
