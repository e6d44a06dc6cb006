import brian2 as b2
import pytest
from brian2.devices.device import all_devices


@pytest.fixture
def use_device(tmp_path):
    """Choose one of Brian2's devices, as a user's script does."""
    before = dict(b2.prefs)

    def use(name):
        b2.prefs.codegen.target = "cython" if name == "cython" else "numpy"
        b2.prefs.codegen.runtime.cython.cache_dir = str(tmp_path / "cython")
        if name == "cpp_standalone":
            b2.set_device(name, directory=str(tmp_path / "project"), with_output=False)
            b2.prefs.codegen.cpp.extra_compile_args_gcc = ["-w", "-O1", "-std=c++17"]

    yield use
    all_devices["cpp_standalone"].reinit()
    b2.set_device("runtime")
    b2.prefs.update(before)
