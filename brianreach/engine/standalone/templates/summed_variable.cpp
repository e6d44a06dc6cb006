{# USES_VARIABLES { N } #}
{% extends 'common.cpp' %}
{% block maincode %}
    {% set sums = get_array_name(_target_var) %}
    {% set size = variables[_target_size_name] %}
    {% set grid = tuning.grid(owner, device.tuned) %}
    {% set side = 'pre' if _index_var.name == '_synaptic_pre' else 'post' %}
    for (int _cell = 0; _cell < {{get_array_name(size) + '[0]' if size.array else _target_size_name}}; _cell++)
        {{sums}}[_cell + {{_target_start}}] = 0;
    {{scalar_code | autoindent}}
    {% if not grid %}
    for (int _idx = 0; _idx < {{N}}; _idx++)
    {
        const int _vectorisation_idx = _idx;
        {{vector_code | autoindent}}
        {{sums}}[{{get_array_name(_index_var)}}[_idx]] += _synaptic_var;
    }
    {% elif grid.kind == 'one to one' %}
    for (int _idx = 0; _idx < {{grid.pre | length}}; _idx++)
    {
        const int _pre_cell = {{grid.pre.start}} + _idx, _post_cell = {{grid.post.start}} + _idx;
        const int _vectorisation_idx = _idx;
        {{tuning.with_known_cells(vector_code, owner, device) | autoindent}}
        {{sums}}[_{{side}}_cell] += _synaptic_var;
    }
    {% else %}
    {% set outer, inner = ('pre', 'post') if grid.kind == 'by source' else ('post', 'pre') %}
    for (int _{{outer}}_cell = {{grid[outer].start}}; _{{outer}}_cell < {{grid[outer].stop}}; _{{outer}}_cell++)
    {
        const int _row = (_{{outer}}_cell - {{grid[outer].start}}) * {{grid[inner] | length}} - {{grid[inner].start}};
        double _sum = 0;
        _UNROLLED
        for (int _{{inner}}_cell = {{grid[inner].start}}; _{{inner}}_cell < {{grid[inner].stop}}; _{{inner}}_cell++)
        {
            const int _idx = _row + _{{inner}}_cell, _vectorisation_idx = _idx;
            {{tuning.with_known_cells(vector_code, owner, device) | autoindent}}
            {{'_sum' if side == outer else sums + '[_' + side + '_cell]'}} += _synaptic_var;
        }
        {% if side == outer %}
        {{sums}}[_{{side}}_cell] = _sum;
        {% endif %}
    }
    {% endif %}
{% endblock %}
