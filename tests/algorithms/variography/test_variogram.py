import numpy as np
from qgis.core import QgsProcessingContext, QgsProcessingModelAlgorithm, QgsProcessingModelChildAlgorithm
from qgis.core import QgsProcessingModelChildParameterSource as Source

import oracle
from support import SET_B, gaussian_field
from support.lab import Feedback, read_bands

XY = np.random.default_rng(0).uniform(0, 1000, (40, 2))
VALUES = gaussian_field(oracle.structure("sph", 1, 500), XY, 1)


def test_the_table_along_an_azimuth(lab):
    wells = lab.points(np.c_[XY, VALUES])
    result = lab.run(
        "variogram", "OUTPUT", "OUTPUT_REPORT", INPUT=wells, FIELD="z", LAG=90, LAGS=6, AZIMUTH=0, TOLERANCE=30
    )
    table = [result.column("OUTPUT", name) for name in ("distance", "gamma", "pairs")]
    np.testing.assert_allclose(table, oracle.variogram(XY, VALUES, 90, 6, 0, 30))
    assert result["MODEL_USED"] in result.report()


def test_the_fitted_model_chains_as_text_or_file_and_is_krigings_own(lab):
    seismic = lab.surface(lambda x, y: np.sin(x / 200) + y / 500, (0, 50, 0, 1000, 0, -50), (20, 20))
    job = {"INPUT": lab.points(np.c_[XY, VALUES]), "FIELD": "z", "SECONDARY": seismic}
    fitted, automatic = lab.run("variogram", "OUTPUT_MODEL", **job), lab.run("externaldrift", "OUTPUT", **job)
    assert fitted["MODEL_USED"] == automatic["MODEL_USED"]
    for model in (fitted["MODEL_USED"], fitted["OUTPUT_MODEL"]):
        assert (lab.run("externaldrift", "OUTPUT", MODEL=model, **job).map() == automatic.map()).all()


def test_a_model_designer_chain(lab):
    job = {"INPUT": lab.points(np.c_[XY, VALUES]).id(), "FIELD": "z"}
    model = QgsProcessingModelAlgorithm("chain")
    for name in ("variogram", "kriging"):
        step = QgsProcessingModelChildAlgorithm(f"stratakrig:{name}")
        step.setChildId(name)
        for key, value in job.items():
            step.addParameterSources(key, [Source.fromStaticValue(value)])
        if name == "kriging":
            step.addParameterSources("MODEL", [Source.fromChildOutput("variogram", "MODEL_USED")])
        model.addChildAlgorithm(step)
    copy = QgsProcessingModelChildAlgorithm("native:fillnodata")
    copy.setChildId("copy")
    copy.addParameterSources("INPUT", [Source.fromChildOutput("kriging", "OUTPUT")])
    model.addChildAlgorithm(copy)
    context = QgsProcessingContext()
    context.setProject(lab.project)
    results, ok = model.run({}, context, Feedback())
    assert ok
    path = results["CHILD_RESULTS"]["kriging"]["OUTPUT"]
    assert (read_bands(path)[0] == lab.run("kriging", "OUTPUT", **job).map()).all()


def test_three_wells_give_a_table_but_no_model(lab):
    result = lab.run("variogram", "OUTPUT", "OUTPUT_REPORT", "OUTPUT_MODEL", INPUT=lab.points(SET_B[:3]), FIELD="z")
    assert result.column("OUTPUT", "pairs").sum() == 3
    assert result["MODEL_USED"] == ""
    assert result.warned("Type a model")


def test_no_pairs(lab):
    lab.refuses("No pair", "variogram", "OUTPUT", INPUT=lab.points(SET_B), FIELD="z", LAG=0.01, LAGS=5)
    lab.refuses("at least two", "variogram", "OUTPUT", INPUT=lab.points(SET_B[:1]), FIELD="z")
