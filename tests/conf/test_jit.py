import numba

from sigmalab.conf import jit


def test_kernels_compile_with_nowhere_to_cache(monkeypatch):
    njit = numba.njit
    njit(lambda: 0)()  # numba's first call imports modules of its own that use njit

    def uncachable(cache=False, **options):
        if cache:
            raise RuntimeError("no locator available")
        return njit(**options)

    monkeypatch.setattr(numba, "njit", uncachable)
    assert jit.kernel(lambda x: x + 1)(1) == 2
