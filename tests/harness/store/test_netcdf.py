"""Our files are plain NetCDF, and the shortcut for writing them gives what xarray does."""

import h5py
import pytest
import xarray as xr
from helpers import quiet

from sigmalab.harness import load_replications


def hdf5_layout(path):
    """Return what a NetCDF library goes by, some of which xarray does not look at."""
    with h5py.File(path) as file:
        return {
            name: (
                (stored.dtype, stored.shape, stored.maxshape, repr(stored.fillvalue)),
                [axis[0].name for axis in stored.dims if len(axis)],
                {key: repr(value) for key, value in stored.attrs.items() if not key.endswith(("_LIST", "Dimid"))},
                stored.is_scale and stored.attrs["_Netcdf4Dimid"],  # h5netcdf 1.8 repeats it on other variables
            )
            for name, stored in file.items()
        }


@pytest.mark.parametrize("reps", [0, 9])
@pytest.mark.slow
def test_the_file_holds_what_xarray_would_have_written(reps):
    keys = {"processes": ["ar1", "mm1"], "estimators": ["bm", "obm"], "n": [50, 60], "level": [0.9, 0.95]}
    result = quiet(**keys, reps=reps, exact=True, out="o")
    result.to_netcdf("plain.nc", engine="h5netcdf")
    for decode in (True, False):
        ours, plain = (xr.load_dataset(name, decode_cf=decode) for name in ("o/results.nc", "plain.nc"))
        xr.testing.assert_identical(ours, plain)
    assert hdf5_layout("o/results.nc") == hdf5_layout("plain.nc")


@pytest.mark.parametrize("reps", [0, 9])
@pytest.mark.slow
def test_plain_xarray_opens_both_files(reps):
    keys = {"processes": ["ar1", "mm1"], "estimators": ["bm", "obm"], "n": [50, 60], "level": [0.9, 0.95]}
    result = quiet(**keys, reps=reps, exact=True, out="o")
    xr.testing.assert_equal(xr.load_dataset("o/results.nc"), result)
    xr.testing.assert_equal(xr.load_dataset("o/replications.nc").drop_vars("checksum"), load_replications(result))
