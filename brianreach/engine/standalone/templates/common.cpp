{# A template gives a function to run, a rule for one cell (see passes.py), or both. #}
{% set _main %}{% block maincode %}{% endblock %}{% endset %}
namespace {{_rule.home}} {
{{_device.without_includes(support_code_lines) | autoindent}}
{{_device.without_includes(hashdefine_lines) | autoindent}}
{% if _rule.screens %}
static ::Passed<{{_rule.cells}}> _passed;
{% endif %}
{% if _rule.cells %}
static inline _INLINED auto cell_rule()
{
    {{_declarations | autoindent}}
    const int _vectorisation_idx = -1;
    {{_rule.setup | autoindent}}
    return [=](const int _cell, const int _bit, const int _scratch, const uint32_t* _coins) _INLINED
    {
        {{_rule.body | autoindent}}
    };
}
{% endif %}
{% if _main.strip() %}
static _OUT_OF_LINE void run()
{
    {{_declarations | autoindent}}
    const int _vectorisation_idx = -1;
{{_main}}}
{% endif %}
{% for macro in _device.macros_in(support_code_lines + hashdefine_lines) %}
#undef {{macro}}
{% endfor %}
}
