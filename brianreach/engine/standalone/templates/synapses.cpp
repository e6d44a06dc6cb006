{% extends 'common.cpp' %}
{% block maincode %}
    {% set eventspace = _pathway.source.variables[_pathway.eventspace_name] %}
    {% set events = get_array_name(eventspace) %}
    {% set route = _speedups.delivery(_pathway, vector_code, _device) %}
    {% set vector_code = _speedups.with_vector_exp(vector_code, _device.tuned) %}
    {% set synapse = route.order + '[_k]' if route.order else '_k' %}
    static ::DelayQueue _queue;
    const ::Span _fired = { {{events}}, {{events}} + {{events}}[{{eventspace.size - 1}}] };
    {% if route.one_delay %}
    const ::Span _due = _queue.delayed(_fired, {{route.delays}}[0]);
    {% else %}
    for (const int _source : _fired)
        for (int _k = {{route.first}}[_source]; _k < {{route.first}}[_source + 1]; _k++)
            _queue.push({{synapse}}, {{route.delays}}[{{synapse}}]);
    const ::Span _due = _queue.due();
    {% endif %}
    {{scalar_code | autoindent}}
    {% if route.rows %}
    {% set words = _speedups.words(route.columns | length) %}
    for (const int _pre_cell : _due) _prefetch<{{words[-1][1]}}>({{route.rows}} + (int64_t)_pre_cell * {{words[-1][1]}});
    {# Two rows at once, so that each target is loaded and stored once for both. #}
    const int32_t* _next = _due.begin();
    {% for at_once in (2, 1) %}
    for (; _due.end() - _next >= {{at_once}}; _next += {{at_once}})
    {
        {% for k in _range(at_once) %}
        const uint32_t* _row{{k}} = {{route.rows}} + (int64_t)_next[{{k}}] * {{words[-1][1]}};
        {% endfor %}
        {% for first, stop, bits in words %}
        for (int _word = {{first}}; _word < {{stop}}; _word++)
        {
            const uint32_t _flags[] = { {% for k in _range(at_once) %}_row{{k}}[_word], {% endfor %} };
            _INDEPENDENT
            for (int _bit = 0; _bit < {{bits}}; _bit++)
            {
                const int _post_cell = {{route.columns.start}} + 32 * _word + _bit;
                {% for k in _range(at_once) %}
                {
                    const int _pre_cell = _next[{{k}}];
                    const bool _joined = _flags[{{k}}] & _BITS[_bit];
                    {{_speedups.masked_writes(_speedups.with_known_cells(vector_code, owner, _device)) | autoindent}}
                }
                {% endfor %}
            }
        }
        {% endfor %}
    }
    {% endfor %}
    {% elif route.grid %}
    {% set pre, post = route.grid.pre, route.grid.post %}
    for (const int _pre_cell : _due)
    {
        if (_pre_cell < {{pre.start}} || _pre_cell >= {{pre.stop}}) continue;
        for (int _post_cell = {{post.start}}; _post_cell < {{post.stop}}; _post_cell++)
        {
            {% set strides = (post | length, 1) if route.grid.kind == 'by source' else (1, pre | length) %}
            const int _idx = (_pre_cell - {{pre.start}}) * {{strides[0]}} + (_post_cell - {{post.start}}) * {{strides[1]}};
            const int _vectorisation_idx = _idx;
            {{_speedups.with_known_cells(vector_code, owner, _device) | autoindent}}
        }
    }
    {% elif route.one_delay %}
    for (const int _source : _due)
        for (int _k = {{route.first}}[_source], _end = {{route.first}}[_source + 1]; _k < _end; _k++)
        {
            const int _idx = {{synapse}}, _vectorisation_idx = _idx;
            {{vector_code | autoindent}}
        }
    {% else %}
    for (const int _idx : _due)
    {
        const int _vectorisation_idx = _idx;
        {{vector_code | autoindent}}
    }
    {% endif %}
    if ({{route.delays + '[0]' if route.one_delay else 'true'}}) _queue.advance();
{% endblock %}
