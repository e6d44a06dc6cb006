{# USES_VARIABLES { N } #}
{% extends 'common.cpp' %}
{% block maincode %}
    {% set sums = get_array_name(_target_var) %}
    {% set size = variables[_target_size_name] %}
    {% set grid = _speedups.grid(owner, vector_code, _device.tuned) %}
    {% set side = 'pre' if _index_var.name == '_synaptic_pre' else 'post' %}
    {% set in_one_pass = _speedups.fills_in_one_pass(grid, side, size, sums, scalar_code + vector_code) %}
    {% set lines = _speedups.with_known_cells(vector_code, owner, _device) if grid else vector_code %}
    {% if grid %}
    {% set outer, inner = ('pre', 'post') if grid.kind == 'by source' else ('post', 'pre') %}
    {% set rows, row = grid[outer], grid[inner] %}
    {% endif %}
    {% macro add_synapse(row_cell, total) %}
{
    const int _{{outer}}_cell = {{row_cell}};
    const int _idx = (_{{outer}}_cell - {{rows.start}}) * {{row | length}} + _{{inner}}_cell - {{row.start}};
    const int _vectorisation_idx = _idx;
    {{lines | join('\n') | indent}}
    {{total}} _synaptic_var;
}
    {% endmacro %}
    {% if in_one_pass and row.start == 0 and _speedups.is_large(size, _device.tuned) %}
    {% set body %}
const int _{{side}}_cell = _cell;
double _sum = 0;
    {% for cell in rows %}{{add_synapse(cell, '_sum +=')}}{% endfor %}
{{sums}}[_{{side}}_cell] = _sum;
    {%- endset %}
    {{_rule.of_synapses(size.value, scalar_code, body.splitlines(), side, sums, rows | length)}}
    {% else %}
    {% if not in_one_pass %}
    for (int _cell = 0; _cell < {{get_array_name(size) + '[0]' if size.array else _target_size_name}}; _cell++)
        {{sums}}[_cell + {{_target_start}}] = 0;
    {% endif %}
    {{scalar_code | autoindent}}
    {% if not grid %}
    for (int _idx = 0; _idx < {{N}}; _idx++)
    {
        const int _vectorisation_idx = _idx;
        {{lines | autoindent}}
        {{sums}}[{{get_array_name(_index_var)}}[_idx]] += _synaptic_var;
    }
    {% elif grid.kind == 'one to one' %}
    for (int _idx = 0; _idx < {{grid.pre | length}}; _idx++)
    {
        const int _pre_cell = {{grid.pre.start}} + _idx, _post_cell = {{grid.post.start}} + _idx;
        const int _vectorisation_idx = _idx;
        {{lines | autoindent}}
        {{sums}}[_{{side}}_cell] += _synaptic_var;
    }
    {% else %}
    {# Rows go in batches, so that one pass over the cells serves a whole hub. #}
    {% for first, stop, batch in _speedups.batches(rows) %}
    for (int _first = {{first}}; _first < {{stop}}; _first += {{batch}})
    {
        {% if side == inner %}
        _INDEPENDENT
        for (int _{{inner}}_cell = {{row.start}}; _{{inner}}_cell < {{row.stop}}; _{{inner}}_cell++)
        {
            double _sum = 0;
            {% for k in _range(batch) %}
            {{add_synapse('_first + %d' % k, '_sum +=') | autoindent}}
            {% endfor %}
            {{sums}}[_{{side}}_cell] {{'=' if in_one_pass else '+='}} _sum;
        }
        {% elif row | length < 32 %}
        double _sums[{{batch}}] = {};
        for (int _{{inner}}_cell = {{row.start}}; _{{inner}}_cell < {{row.stop}}; _{{inner}}_cell++)
        {
            {% for k in _range(batch) %}
            {{add_synapse('_first + %d' % k, '_sums[%d] +=' % k) | autoindent}}
            {% endfor %}
        }
        for (int _k = 0; _k < {{batch}}; _k++) {{sums}}[_first + _k] = _sums[_k];
        {% else %}
        {# Four partial sums a row, so that it vectorises and still rounds alike on every CPU. #}
        _Lanes _sums[{{batch}}] = {};
        {% for start, end, width in _speedups.batches(row, 4) %}
        for (int _start = {{start}}; _start < {{end}}; _start += {{width}})
        {
            alignas(32) double _terms[{{batch}}][4] = {};
            _AS_ONE_VECTOR
            for (int _lane = 0; _lane < {{width}}; _lane++)
            {
                const int _{{inner}}_cell = _start + _lane;
                {% for k in _range(batch) %}
                {{add_synapse('_first + %d' % k, '_terms[%d][_lane] =' % k) | autoindent}}
                {% endfor %}
            }
            for (int _k = 0; _k < {{batch}}; _k++) _sums[_k] += (const _Lanes&)_terms[_k];
        }
        {% endfor %}
        for (int _k = 0; _k < {{batch}}; _k++) {{sums}}[_first + _k] = _total(_sums[_k]);
        {% endif %}
    }
    {% endfor %}
    {% endif %}
    {% endif %}
{% endblock %}
