namespace _{{_number}}_{{_label}} {
{{_device.without_includes(support_code_lines) | autoindent}}
{{_device.without_includes(hashdefine_lines) | autoindent}}
static _OUT_OF_LINE void run()
{
    {{_declarations | autoindent}}
    const int _vectorisation_idx = -1;
    {% block maincode %}
    {% endblock %}
}
{% for macro in _device.macros_in(support_code_lines + hashdefine_lines) %}
#undef {{macro}}
{% endfor %}
}
