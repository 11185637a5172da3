"""Opens .vtu, .pvd and plotfile exports in PyVista and VTK, whose readers are ParaView's."""

import json

import numpy as np
import pyvista as pv
from vtkmodules.vtkIOAMR import vtkAMReXGridReader

from analytic import LINEAR, assert_close, check_leaves, exact, folder, samples, viewer_names


def check_vtu(sample):
    mesh = pv.read(sample.path.with_suffix(".vtu"))
    assert mesh.field_data["TimeValue"] == [sample.time]
    assert mesh["density"].dtype == sample.dtype
    corners = mesh.points[mesh.cell_connectivity.reshape(mesh.n_cells, -1)][..., : sample.dims]
    sizes = np.ptp(corners, axis=1)
    values = {name: mesh.cell_data[shown] for name, shown in {**viewer_names(sample), "level": "level"}.items()}
    check_leaves(sample, mesh.cell_centers().points[:, : sample.dims], sizes, values)

    # A cell whose corners are in the wrong order is twisted, or has a negative volume.
    measure = mesh.compute_cell_sizes()[["Length", "Area", "Volume"][sample.dims - 1]]
    assert_close(measure / sizes.prod(axis=1), 1, 1e-9, "cell measure")
    for vector, prefix in [("velocity", "u"), ("B", "b")]:
        assert (mesh[vector] == np.stack([values[prefix + axis] for axis in "xyz"], axis=1)).all()


def read_plotfile(path):
    reader = vtkAMReXGridReader()
    reader.SetFileName(str(path))
    reader.SetMaxLevel(99)
    reader.UpdateInformation()
    reader.GetCellDataArraySelection().EnableAllArrays()
    reader.Update()
    return reader.GetOutput()


def check_plotfile(sample):
    amr = read_plotfile(sample.path.with_suffix(".plt"))
    assert amr.GetNumberOfLevels() == len(sample.leaves)
    leaves = []
    for level in range(amr.GetNumberOfLevels()):
        for index in range(amr.GetNumberOfBlocks(level)):
            block = pv.ImageData()
            block.ShallowCopy(amr.GetDataSetAsCartesianGrid(level, index))
            # VTK blanks the cells that finer ones cover, and gives no centres for those.
            shown = block.cell_data.pop("vtkGhostType", np.zeros(block.n_cells)) == 0
            centres = block.cell_centers().points[:, : sample.dims]
            values = {name: block.cell_data[shown] for name, shown in viewer_names(sample).items()}
            for name in LINEAR:
                assert_close(values[name], exact(*centres.T)[name], sample.tolerance, name)
            sizes = np.broadcast_to(block.spacing[: sample.dims], centres.shape)
            leaves.append({name: array[shown] for name, array in {**values, "at": centres, "size": sizes}.items()})
    values = {name: np.concatenate([part[name] for part in leaves]) for name in leaves[0]}
    check_leaves(sample, values["at"], values["size"], values)


def check_series():
    reader = pv.get_reader(folder() / "series.pvd")
    files = json.loads((folder() / "series.json").read_text(encoding="utf-8"))
    assert reader.time_values == [time for time, _ in files]
    for time, name in files:
        reader.set_active_time_value(time)
        assert [dataset.path for dataset in reader.active_datasets] == [name]
        assert reader.read()[0].field_data["TimeValue"] == [time]


with pv.VtkErrorCatcher(raise_errors=True):
    for sample in samples():
        check_vtu(sample)
        # VTK's reader has no 1D plotfiles.
        if sample.dims > 1:
            check_plotfile(sample)
    check_series()
