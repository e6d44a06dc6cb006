{# Cells go through a pass in blocks, and through a block in words of 32; see passes.py. #}
{% set rules, cells = stage.rules, stage.rules[0].cells %}
{% set screen, coins = rules | selectattr('screens') | first | default(none), rules | sum('coins') %}
{% set ahead, words = stage.sums_ahead, _speedups.words(cells)[-1][1] %}
static _OUT_OF_LINE void _pass{{rules[-1].home}}()
{
    {% for rule in rules %}
    const auto _rule{{loop.index0}} = {{rule.home}}::cell_rule();
    {% endfor %}
    {% if coins %}
    static uint32_t _coins[{{words * coins}}];
    for (uint32_t& _tossed : _coins) _tossed = _random_bits();
    {% endif %}
    // Sums that only this pass reads are stored for all cells just before the watch looks at them.
    const bool _watched = _step % {{watch_sums_every}} + {{stage.every // ticks + 1}} >= {{watch_sums_every}};
    int _found = 0;
    {% set size = 128 if ahead else 32 %}
    {% for start, end, block in _speedups.batches(_range(cells), size) %}
    for (int _block = {{start // size}}; _block <= {{(end - 1) // size}}; _block++)
    {
        const int _start = {{size}} * _block, _scratch = _watched ? _start : 0;
        {% for number in _range(ahead) %}
        _INDEPENDENT
        for (int _k = 0; _k < {{block}}; _k++) _rule{{number}}(_start + _k, 0, _scratch + _k, nullptr);
        {% endfor %}
        {% for first, stop, bits in _speedups.words(block) %}
        for (int _part = {{first}}; _part < {{stop}}; _part++)
        {
            const int _k = 32 * _part, _word = {{size // 32}} * _block + _part;
            {% if screen %}
            alignas(64) {{screen.flag_type}} _flags[32];
            {% endif %}
            {{'_INDEPENDENT' if stage.is_cellwise}}
            for (int _bit = 0; _bit < {{bits}}; _bit++)
            {
                {% for rule in rules[ahead:] %}
                {{'_flags[_bit] = -(%s)' % rule.flag_type if rule.screens}}_rule{{ahead + loop.index0}}(_start + _k + _bit, _bit, _scratch + _k + _bit, {{'_coins + %d * _word' % coins if coins else 'nullptr'}});
                {% endfor %}
            }
            {% if screen %}
            {{screen.home}}::_passed.keep(_found, _start + _k, _as_bits<{{bits}}, {{'false' if stage.has_booleans else 'true'}}>(_flags));
            {% endif %}
        }
        {% endfor %}
    }
    {% endfor %}
    {% if screen %}
    {{screen.home}}::_passed.count = _found;
    {% endif %}
}
