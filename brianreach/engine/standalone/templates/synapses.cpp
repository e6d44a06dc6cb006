{% extends 'common.cpp' %}
{% block maincode %}
    {% set eventspace = _pathway.source.variables[_pathway.eventspace_name] %}
    {% set events = get_array_name(eventspace) %}
    {% set route = _speedups.delivery(_pathway, vector_code, _device) %}
    {% set synapse = route.order + '[_k]' if route.order else '_k' %}
    static ::DelayQueue _queue;
    for (int _event = 0; _event < {{events}}[{{eventspace.size - 1}}]; _event++)
    {
        const int _source = {{events}}[_event];
        {% if route.one_delay %}
        _queue.push(_source, {{route.delays}}[0]);
        {% else %}
        for (int _k = {{route.first}}[_source]; _k < {{route.first}}[_source + 1]; _k++)
            _queue.push({{synapse}}, {{route.delays}}[{{synapse}}]);
        {% endif %}
    }
    {{scalar_code | autoindent}}
    {% if route.rows %}
    for (const int _pre_cell : _queue.due())
    {
        {% set words = _speedups.words(route.columns | length) %}
        const uint32_t* _row = {{route.rows}} + (int64_t)_pre_cell * {{words[-1][1]}};
        {% for first, stop, bits in words %}
        for (int _word = {{first}}; _word < {{stop}}; _word++)
        {
            const uint32_t _flags = _row[_word];
            _INDEPENDENT
            for (int _bit = 0; _bit < {{bits}}; _bit++)
            {
                const int _post_cell = {{route.columns.start}} + 32 * _word + _bit;
                const bool _joined = _flags & _BITS[_bit];
                {{_speedups.masked_writes(_speedups.with_known_cells(vector_code, owner, _device)) | autoindent}}
            }
        }
        {% endfor %}
    }
    {% elif route.one_delay %}
    for (const int _source : _queue.due())
        for (int _k = {{route.first}}[_source], _end = {{route.first}}[_source + 1]; _k < _end; _k++)
        {
            const int _idx = {{synapse}}, _vectorisation_idx = _idx;
            {{vector_code | autoindent}}
        }
    {% else %}
    for (const int _idx : _queue.due())
    {
        const int _vectorisation_idx = _idx;
        {{vector_code | autoindent}}
    }
    {% endif %}
    _queue.advance();
{% endblock %}
