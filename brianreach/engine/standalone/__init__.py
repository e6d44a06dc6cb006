"""The C++ back end: a Brian2 device, its templates, and the cache of compiled networks."""
