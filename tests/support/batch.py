"""Krige fields through Processing's batch dialog: batch.py WELLS FOLDER FIELD...

It runs in a process of its own, since the dialog leaves objects that crash a headless QGIS on its way out.
"""

import os
import sys

import checkout
from qgis.core import QgsApplication, QgsProcessingContext
from qgis.PyQt.QtTest import QTest

if __name__ == "__main__":
    wells, folder, *fields = sys.argv[1:]
    application = QgsApplication([], True, folder)
    application.initQgis()
    sys.path.append(os.path.join(application.pkgDataPath(), "python", "plugins"))
    from processing.core.Processing import Processing
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    Processing.initialize()
    checkout.expose()
    plugin = sys.modules["stratakrig"].classFactory(None)
    plugin.initProcessing()
    dialog = BatchAlgorithmDialog(application.processingRegistry().createAlgorithmById("stratakrig:kriging"))
    panel, context = dialog.mainWidget(), QgsProcessingContext()
    panel.checkLoadLayersOnCompletion.setChecked(False)
    for row, field in enumerate(fields):
        if row:
            panel.addRow()
        column = panel.parameter_to_column
        panel.wrappers[row][column["INPUT"]].setParameterValue(wells, context)
        panel.wrappers[row][column["FIELD"]].setParameterValue(field, context)
        panel.tblParameters.cellWidget(row + 1, column["OUTPUT"]).setValue(os.path.join(folder, f"{field}.tif"))
    dialog.show()
    dialog.runAlgorithm()
    # Newer versions run the rows in the background.
    while not dialog.runButton().isEnabled() or application.taskManager().countActiveTasks():
        QTest.qWait(50)
    os._exit(0)
