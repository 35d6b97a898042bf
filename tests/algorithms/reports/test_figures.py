"""The report's own PNG writer, read back by Qt."""

import numpy as np
from qgis.PyQt.QtGui import QImage

from stratakrig.algorithms.reports.figures import png


def test_every_pixel_comes_back():
    rgb = np.random.default_rng(0).integers(0, 256, (5, 7, 4), dtype=np.uint8)[..., :3]
    image = QImage.fromData(png(rgb))
    read = [[image.pixelColor(x, y).getRgb()[:3] for x in range(image.width())] for y in range(image.height())]
    np.testing.assert_array_equal(read, rgb)
