"""The editor's window."""

from __future__ import annotations

from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QFileDialog, QGridLayout, QLabel, QLineEdit, QVBoxLayout, QWidget

from ...algorithms.framework.files.staging import Staging
from ...core import InputError, Model, parse_model
from ...core.formats.model_file import model_file_text
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ..processing_gui import open_dialog
from . import edits
from .background import Background
from .controls import DataControls, StructureControls, button, row
from .data import EditorData, Preview, take_layers
from .maps import MapView, VariogramMap
from .plot import VariogramPlot


class Editor(QDialog):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Variogram editor"))
        self.model: Model | None = None
        self.dialog: QDialog | None = None
        self._data: EditorData | None = None
        self._fit_warnings: list[str] = []
        self._workers = [Background(self) for _ in range(4)]
        self._reading, self._fitting, self._counting, self._kriging = self._workers
        self.data, self.plot = DataControls(), VariogramPlot()
        self.structures = StructureControls(lambda: max((one.lag * one.lags for one in self.plot.curves), default=1.0))
        self.variogram_map, self.preview = VariogramMap(tr("Variogram map: drag to turn")), MapView(tr("Preview"))
        self.variogram_map.value_name = tr("Semivariance")
        self.text, self.score, self.messages = QLineEdit(), QLabel(), QLabel()
        self.fit = button(tr("Fit"), self._fit)
        self.save = button(tr("Save to a file…"), self._save)
        self.keep = button(tr("Save to the library…"), self._keep)
        self.krige = button(tr("Krige…"), self._krige)
        self._lay_out()
        self._connect()
        self._show(None)
        self.data.suggest_value()

    @property
    def busy(self) -> bool:
        return self.data.is_settling or any(worker.busy for worker in self._workers)

    def done(self, result: int) -> None:
        self._cancel()
        super().done(result)

    def _lay_out(self) -> None:
        self.messages.setTextFormat(Qt.TextFormat.PlainText)
        self.messages.setWordWrap(True)
        self.messages.setAlignment(Qt.AlignmentFlag.AlignTop)
        # A fixed height, or the plot would jump under a drag as warnings come and go.
        self.messages.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 4)
        self.messages.setStyleSheet("color: #b05a00")
        views, layout = QGridLayout(), QVBoxLayout(self)
        views.addWidget(self.plot, 0, 0, 2, 1)
        views.addWidget(self.variogram_map, 0, 1)
        views.addWidget(self.preview, 1, 1)
        views.setColumnStretch(0, 5)
        views.setColumnStretch(1, 2)
        layout.addWidget(self.data)
        layout.addLayout(views, 1)
        layout.addWidget(self.structures)
        layout.addLayout(row(QLabel(tr("Model")), self.text, self.fit))
        layout.addWidget(self.score)
        layout.addWidget(self.messages)
        layout.addLayout(row(self.save, self.keep, self.krige, None, button(tr("Close"), self.reject)))
        self.resize(1000, 780)

    def _connect(self) -> None:
        self.data.data_changed.connect(self._read)
        self.data.lags_changed.connect(self._count_pairs)
        self.plot.edited.connect(self._edited)
        self.structures.edited.connect(self._edited)
        self.variogram_map.turned.connect(self._turned)
        self.text.textEdited.connect(self._fitting.cancel)
        self.text.editingFinished.connect(self._typed)
        self._reading.done.connect(self._was_read)
        self._fitting.done.connect(self._fitted)
        self._counting.done.connect(self._counted)
        self._kriging.done.connect(self._kriged)
        self._reading.failed.connect(self._nothing_to_plot)
        self._counting.failed.connect(self._nothing_to_plot)
        self._kriging.failed.connect(self._forget_preview)
        for worker in self._workers:
            worker.failed.connect(self._say)
        self._fitting.failed.connect(self.score.clear)

    def _cancel(self) -> None:
        for worker in self._workers:
            worker.cancel()

    def _say(self, *messages: str) -> None:
        lines = dict.fromkeys([*messages, *self._fit_warnings, *(self._data.warnings if self._data else ())])
        self.messages.setText(" ".join(lines))
        self.messages.setToolTip("".join(f"<p>{escape(line)}</p>" for line in lines))

    def _read(self) -> None:
        self._cancel()
        self._data, self._fit_warnings, self.plot.curves = None, [], []
        self.plot.value_name = self.preview.value_name = self.data.parameters().get("FIELD", "")
        self.variogram_map.clear()
        self._forget_preview()
        self._show(None)
        self._say()
        try:
            if self.data.parameters():
                self._reading.request(partial(EditorData, take_layers(self.data.parameters())))
        except InputError as error:
            self._say(str(error))

    def _nothing_to_plot(self) -> None:
        if not self.plot.curves:
            self.plot.value_name = ""
            self.plot.update()

    def _was_read(self, data: EditorData) -> None:
        self._data = data
        self._say()
        self._show(None)
        self._count_pairs()
        self._fit()

    def _fit(self) -> None:
        if self._data is not None:
            self._kriging.cancel()
            self.score.setText(tr("Fitting…"))
            self._fitting.request(self._data.variable.fit)

    def _fitted(self, model: Model, warnings: list[str]) -> None:
        self._fit_warnings = warnings
        self._show(model)

    def _edited(self, model: Model) -> None:
        self._fitting.cancel()
        self._fit_warnings = []
        self._show(model)

    def _turned(self, azimuth: float) -> None:
        if self.model is not None:
            self._edited(edits.turned(self.model, azimuth))

    def _typed(self) -> None:
        if self.text.isModified():
            try:
                self._edited(parse_model(self.text.text()))
            except InputError as error:
                self._kriging.cancel()
                self._say(str(error))
                for action in (self.save, self.keep, self.krige):
                    action.setEnabled(False)

    def _show(self, model: Model | None) -> None:
        self.model, data = model, self._data
        self.text.setText(str(model or ""))
        self.structures.display(model)
        self.plot.display(self.plot.curves, model)
        for widget in (self.fit, self.text):
            widget.setEnabled(data is not None)
        for widget in (self.save, self.keep, self.krige):
            widget.setEnabled(model is not None)
        azimuth, before = edits.azimuth_of(model) if model else None, self.variogram_map.azimuth
        self.variogram_map.azimuth = azimuth
        self.variogram_map.update()
        if azimuth != before:
            self._count_pairs()
        if data is not None and model is not None:
            self._kriging.request(lambda progress: data.preview(model, progress))

    def _count_pairs(self) -> None:
        data, lags, azimuth = self._data, self.data.lags(), self.variogram_map.azimuth
        if data is not None:
            self.plot.unit = self.variogram_map.unit = self.preview.unit = data.unit
            self._counting.request(lambda progress: data.experiments(lags, azimuth, progress))

    def _counted(self, experiments: tuple[Any, ...]) -> None:
        self.plot.display(experiments[0], self.model)
        self.variogram_map.display(*experiments[1:])

    def _kriged(self, preview: Preview, warnings: list[str]) -> None:
        scores = preview.validation
        self.preview.display(preview.grid, preview.estimate, scores.samples.xy)
        self.preview.faults = self._data.faults.traces if self._data and self._data.faults else []
        self.score.setText(
            tr(
                "Error to expect on the map: {}. Cross-validation: RMSE {}; mean squared z-score {:.2f} (best near 1).",
                number(preview.map_rmse, 3),
                number(scores.rmse),
                scores.mean_squared_zscore,
            )
        )
        self._say(*warnings)

    def _forget_preview(self) -> None:
        self.preview.clear()
        self.score.clear()

    def _save(self) -> None:
        chooser = self.dialog = QFileDialog(self, tr("Save the model"), "", tr("Text files (*.txt)"))
        chooser.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        chooser.setDefaultSuffix("txt")
        chooser.fileSelected.connect(self._write)
        chooser.open()

    def _write(self, path: str) -> None:
        staging = Staging()
        try:
            with staging:
                staging.path_for(Path(path)).write_text(model_file_text(str(self.model)), encoding="utf-8")
        except (InputError, OSError) as error:
            self._say(str(error))

    def _keep(self) -> None:
        self._open("savemodel", {})

    def _krige(self) -> None:
        parameters = self.data.parameters()
        self._open("externaldrift" if "SECONDARY" in parameters else "kriging", parameters)

    def _open(self, algorithm: str, parameters: dict[str, Any]) -> None:
        self.dialog = open_dialog(f"stratakrig:{algorithm}", {**parameters, "MODEL": str(self.model)})
        if self.dialog is None:
            self._say(tr("Open the algorithm from the toolbox, and paste the model's text into it."))
