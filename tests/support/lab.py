"""Makes layers, and runs algorithms by id in real QGIS."""

import csv
import gc
import html
import itertools
import re
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtTest import QTest

from . import Log

gdal.UseExceptions()
UTM = 32631


class Failed(Exception):
    pass


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.log, self.errors = Log(), []

    def pushInfo(self, text):
        self.log.notes.append(text)

    def pushWarning(self, text):
        self.log.warnings.append(text)

    def reportError(self, text, fatal=False):
        self.errors.append(text)


class Outcome(dict):
    """An algorithm's results, with its log."""

    def __init__(self, results, log, context):
        super().__init__(results)
        self.log, self.context = log, context
        self.warned, self.noted = log.warned, log.noted

    def bands(self, name="OUTPUT"):
        return read_bands(self[name])

    def map(self, name="OUTPUT"):
        return self.bands(name)[0]

    def geotransform(self, name="OUTPUT"):
        return gdal.Open(self[name]).GetGeoTransform()

    def centres(self, name="OUTPUT"):
        return centres(self.geotransform(name), self.map(name).shape).reshape(-1, 2)

    def layer(self, name):
        return QgsProcessingUtils.mapLayerFromString(self[name], self.context)

    def values(self, name, field):
        return [feature[field] for feature in self.layer(name).getFeatures()]

    def column(self, name, field):
        return np.array([value if isinstance(value, (int, float)) else np.nan for value in self.values(name, field)])

    def answer(self):
        return html.unescape(re.search(r'<p class="answer">(.*?)</p>', self.report())[1])

    def report(self):
        return Path(self["OUTPUT_REPORT"]).read_text(encoding="utf-8")


def read_bands(path):
    dataset = gdal.Open(str(path))
    values = dataset.ReadAsArray().astype(float).reshape(-1, dataset.RasterYSize, dataset.RasterXSize)
    return np.where(values == dataset.GetRasterBand(1).GetNoDataValue(), np.nan, values)


def centres(geotransform, shape):
    """[row, column, x or y]"""
    x0, a, b, y0, c, d = geotransform
    row, column = np.indices(shape) + 0.5
    return np.stack([x0 + a * column + b * row, y0 + c * column + d * row], axis=-1)


def spatial_reference(epsg):
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def transform(xy, source, target):
    change = osr.CoordinateTransformation(spatial_reference(source), spatial_reference(target))
    return np.array(change.TransformPoints(np.reshape(xy, (-1, 2)).tolist()))[:, :2].reshape(np.shape(xy))


class Lab:
    def __init__(self, folder):
        self.folder, self.project = folder, QgsProject()
        self._numbers, self._contexts = itertools.count(), []

    def close(self):
        """Also checks that no run left QGIS's or GDAL's objects in a cycle, to be freed who knows when."""
        self._contexts.clear()
        gc.set_debug(gc.DEBUG_SAVEALL)
        gc.collect(1)
        gc.set_debug(0)
        stranded = {
            type(one).__name__ for one in gc.garbage if type(one).__name__ in ("Run", "BandCells", "Reprojection")
        }
        gc.garbage.clear()
        gc.collect(1)
        self.project.clear()
        assert not stranded

    def path(self, suffix):
        return str(self.folder / f"file{next(self._numbers)}{suffix}")

    def layer(self, kind, rows, fields=(), epsg=UTM, name="wells"):
        """`rows` start with WKT or None. A field is `name` or `name:type`."""
        parts = [f"field={field if ':' in field else field + ':double'}" for field in fields]
        layer = QgsVectorLayer(f"{kind}?" + "&".join([f"crs=EPSG:{epsg}" if epsg else "crs=", *parts]), name, "memory")
        features = [QgsFeature(layer.fields()) for _ in rows]
        for feature, (wkt, *values) in zip(features, rows):
            if wkt:
                feature.setGeometry(QgsGeometry.fromWkt(wkt))
            feature.setAttributes([value.item() if isinstance(value, np.generic) else value for value in values])
        assert layer.dataProvider().addFeatures(features)[0]
        layer.updateExtents()
        return self.project.addMapLayer(layer)

    def points(self, rows, fields=("z",), **options):
        return self.layer(
            "Point", [(f"POINT({float(x)!r} {float(y)!r})", *rest) for x, y, *rest in rows], fields, **options
        )

    def polygon(self, corners, **options):
        ring = ", ".join(f"{float(x)!r} {float(y)!r}" for x, y in [*corners, corners[0]])
        return self.layer("Polygon", [(f"POLYGON(({ring}))",)], name="outline", **options)

    def csv_points(self, path, epsg):
        with open(path, newline="") as file:
            rows = list(csv.DictReader(file))
        names = [name for name in rows[0] if name not in ("x", "y")]
        texts = ("well", "surface", "unit")
        cells = [
            [row[name] if name in texts else float(row[name]) if row[name] else None for name in names] for row in rows
        ]
        fields = [f"{name}:string" if name in texts else name for name in names]
        return self.points([(row["x"], row["y"], *values) for row, values in zip(rows, cells)], fields, epsg=epsg)

    def raster(self, values, geotransform, epsg=UTM, kind=gdal.GDT_Float64, nodata=None, scale=None, offset=None):
        path, stack = self.path(".tif"), np.reshape(values, (-1, *np.shape(values)[-2:]))
        dataset = gdal.GetDriverByName("GTiff").Create(path, stack.shape[2], stack.shape[1], len(stack), kind)
        dataset.SetGeoTransform(geotransform)
        if epsg:
            dataset.SetProjection(spatial_reference(epsg).ExportToWkt())
        for index, cells in enumerate(stack, 1):
            band = dataset.GetRasterBand(index)
            for setter, value in ((band.SetNoDataValue, nodata), (band.SetScale, scale), (band.SetOffset, offset)):
                if value is not None:
                    setter(value)
            band.WriteArray(cells)
        return path

    def described(self, values, geotransform, name, unit="", **options):
        """A raster from another program, whose file has this name."""
        folder = Path(self.path(""))
        folder.mkdir()
        path = Path(self.raster(values, geotransform, **options)).rename(folder / f"{name}.tif")
        dataset = gdal.Open(str(path), gdal.GA_Update)
        for band in range(dataset.RasterCount if unit else 0):
            dataset.GetRasterBand(band + 1).SetUnitType(unit)
        return str(path)

    def surface(self, function, geotransform, shape, **options):
        xy = centres(geotransform, shape)
        return self.raster(function(xy[..., 0], xy[..., 1]), geotransform, **options)

    def run(self, name, *outputs, feedback=None, **parameters):
        """The `outputs` named get a file each."""
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(
            name if ":" in name else f"stratakrig:{name}"
        )
        for output in outputs:
            kind = algorithm.parameterDefinition(output)
            parameters[output] = self.path(f".{kind.defaultFileExtension()}")
        assert not [key for key in parameters if algorithm.parameterDefinition(key) is None]
        context, feedback = QgsProcessingContext(), feedback or Feedback()
        context.setProject(self.project)
        self._contexts.append(context)
        valid, reason = algorithm.checkParameterValues(parameters, context)
        if not valid:
            raise Failed(reason)
        results, ok = algorithm.run(parameters, context, feedback)
        if not ok:
            assert "Traceback" not in "".join(feedback.errors), "".join(feedback.errors)
            raise Failed(" ".join(feedback.errors))
        return Outcome(results, feedback.log, context)

    def start(self, name, **parameters):
        """A background task, as a dialog makes it. It has read its parameters, and `finish` lets it go on."""
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"stratakrig:{name}")
        context, feedback = QgsProcessingContext(), Feedback()
        context.setProject(self.project)
        self._contexts.append(context)
        return QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback), context, feedback

    def finish(self, started, meanwhile=lambda: None):
        """`meanwhile` is called on this thread, again and again, until the task ends."""
        (task, context, feedback), ended, deadline = started, [], time.monotonic() + 300
        task.executed.connect(lambda ok, results: ended.append((ok, results)))
        QgsApplication.taskManager().addTask(task)
        while not ended:
            assert time.monotonic() < deadline
            meanwhile()
            QTest.qWait(5)
        if not ended[0][0]:
            raise Failed(" ".join(feedback.errors))
        return Outcome(ended[0][1], feedback.log, context)

    def saved(self, layer, path, table=None):
        """A copy of the layer in a file, or as one more table of it."""
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = QgsVectorFileWriter.driverForExtension(Path(path).suffix), table or ""
        if Path(path).exists():
            options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, path, self.project.transformContext(), options)[0]
        return f"{path}|layername={table}" if table else path

    def refuses(self, message, name, *outputs, **parameters):
        before = set(self.folder.iterdir())
        with pytest.raises(Failed, match=message):
            self.run(name, *outputs, **parameters)
        assert set(self.folder.iterdir()) == before
