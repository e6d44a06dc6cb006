{% for header in headers | sort %}
#include {{header}}
{% endfor %}
namespace _{{number}}_{{label}} {
{{support_code_lines | autoindent}}
{{hashdefine_lines | autoindent}}
static _OUT_OF_LINE void run()
{
    {{declarations | autoindent}}
    const int _vectorisation_idx = -1;
    {% block maincode %}
    {% endblock %}
}
}
