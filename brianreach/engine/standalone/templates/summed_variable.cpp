{# USES_VARIABLES { N } #}
{% extends 'common.cpp' %}
{% block maincode %}
    {% set sums = get_array_name(_target_var) %}
    {% set size = variables[_target_size_name] %}
    {% set grid = _speedups.grid(owner, vector_code, _device.tuned) %}
    {% set side = 'pre' if _index_var.name == '_synaptic_pre' else 'post' %}
    {% set in_one_pass = _speedups.fills_in_one_pass(grid, side, size, sums, scalar_code + vector_code) %}
    {% if not in_one_pass %}
    for (int _cell = 0; _cell < {{get_array_name(size) + '[0]' if size.array else _target_size_name}}; _cell++)
        {{sums}}[_cell + {{_target_start}}] = 0;
    {% endif %}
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
        {{_speedups.with_known_cells(vector_code, owner, _device) | autoindent}}
        {{sums}}[_{{side}}_cell] += _synaptic_var;
    }
    {% else %}
    {% set outer, inner = ('pre', 'post') if grid.kind == 'by source' else ('post', 'pre') %}
    {% set rows, row = grid[outer], grid[inner] %}
    {# Rows go in batches, so that one pass over the cells serves a whole hub. #}
    {% for first, stop, batch in _speedups.batches(rows) %}
    for (int _first = {{first}}; _first < {{stop}}; _first += {{batch}})
    {
        double _sums[{{batch}}] = {};
        _INDEPENDENT
        for (int _{{inner}}_cell = {{row.start}}; _{{inner}}_cell < {{row.stop}}; _{{inner}}_cell++)
        {
            double _sum = 0;
            {% for k in _range(batch) %}
            {
                const int _{{outer}}_cell = _first + {{k}};
                const int _idx = (_{{outer}}_cell - {{rows.start}}) * {{row | length}} + _{{inner}}_cell - {{row.start}};
                const int _vectorisation_idx = _idx;
                {{_speedups.with_known_cells(vector_code, owner, _device) | autoindent}}
                {{'_sums[%d]' % k if side == outer else '_sum'}} += _synaptic_var;
            }
            {% endfor %}
            {% if side == inner %}
            {{sums}}[_{{side}}_cell] {{'=' if in_one_pass else '+='}} _sum;
            {% endif %}
        }
        {% for k in _range(batch) if side == outer %}
        {{sums}}[_first + {{k}}] = _sums[{{k}}];
        {% endfor %}
    }
    {% endfor %}
    {% endif %}
{% endblock %}
