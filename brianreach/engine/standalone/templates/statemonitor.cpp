{# USES_VARIABLES { _indices } #}
{% extends 'common.cpp' %}
{% block maincode %}
    {{scalar_code | autoindent}}
    for (int _column = 0; _column < {{variables['_indices'].size}}; _column++)
    {
        const int _idx = {{_indices}}[_column], _vectorisation_idx = _idx;
        {{vector_code | autoindent}}
        _outputs[{{_device.output_of(owner)}}].add<double>(_to_record_{{owner.record_variables[0]}});
    }
{% endblock %}
