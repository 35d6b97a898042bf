# Run one job once with gstat: gstat.R KIND NEIGHBOURS CELLS_A_SIDE STRIDE FOLDER. Reading and writing are not timed.
suppressMessages({library(sp); library(gstat)})
arguments <- commandArgs(trailingOnly = TRUE)
most <- if (arguments[2] == "0") Inf else as.integer(arguments[2])
side <- as.integer(arguments[3])
stride <- as.integer(arguments[4])
setwd(arguments[5])

wells <- read.csv("wells.csv")
coordinates(wells) <- ~x + y
centres <- (seq_len(side) - 0.5) * 10000 / side
grid <- expand.grid(x = centres, y = rev(centres))
coordinates(grid) <- ~x + y
model <- vgm(0.95, "Sph", 2500, 0.05)

simulate <- function(count) {
  set.seed(1)
  krige(z ~ 1, wells, grid, model, nmax = most, beta = 0, nsim = count, debug.level = 0)@data
}
with_model <- function(model, formula = z ~ 1) krige(formula, wells, cells, model, nmax = most, debug.level = 0)@data
with_fit <- function(formula) {
  with_model(suppressWarnings(fit.variogram(variogram(formula, wells), vgm(c("Sph", "Exp", "Gau", "Mat")))), formula)
}
read_seismic <- function() {
  # Shifted by a hair, so that of equally near cells gstat takes the northern, then the western, as Stratakrig does.
  seismic <- data.frame(x = grid$x + 1e-3, y = grid$y - 1e-2, s = readBin("seismic.bin", "double", length(grid)))
  coordinates(seismic) <- ~x + y
  seismic
}
jobs <- list(
  kriging = function() with_model(model),
  exponential = function() with_model(vgm(0.95, "Exp", 2500 / 3, 0.05)),
  matern = function() with_model(vgm(0.95, "Mat", 578.5514, 0.05, kappa = 1.2)),
  fitted = function() with_fit(z ~ 1),
  layers = function() {
    wells$total <<- wells$layer0 + wells$layer1 + wells$layer2
    maps <- sapply(c(layer0 ~ 1, layer1 ~ 1, layer2 ~ 1, total ~ 1), function(formula) with_fit(formula)$var1.pred)
    dim(maps) <- c(length(cells), 4)
    maps[, 1:3] * maps[, 4] / rowSums(maps[, 1:3, drop = FALSE])
  },
  seismic = function() {
    seismic <- read_seismic()
    set.seed(1)
    some <- gstat(gstat(NULL, "z", z ~ 1, wells), "s", s ~ 1, seismic[sample(length(seismic), 3000), ])
    curves <- variogram(some)
    shape <- fit.variogram(curves[curves$id == "s", ], vgm(c("Sph", "Exp", "Gau")))
    models <- fit.lmc(curves, some, shape, correct.diagonal = 1.01)$model
    both <- gstat(NULL, "z", z ~ 1, wells, model = models$z, beta = mean(wells$z))
    both <- gstat(both, "s", s ~ 1, seismic, model = models$s, beta = mean(seismic$s), nmax = 9)
    predict(gstat(both, c("z", "s"), model = models$z.s), cells, debug.level = 0)@data[, 1:2]
  },
  variogram = function() variogram(z ~ 1, wells, width = 150, cutoff = 3000)$gamma,
  validation = function() krige.cv(z ~ 1, wells, model, verbose = FALSE, debug.level = 0)@data[, 1:2],
  sgs1 = function() simulate(1),
  sgs100 = function() simulate(100),
  cokriging = function() {
    seismic <- read_seismic()
    both <- gstat(NULL, "z", z ~ 1, wells, model = model, beta = 0, nmax = most)
    both <- gstat(both, "s", s ~ 1, seismic, model = model, beta = 0, nmax = most)
    both <- gstat(both, c("z", "s"), model = vgm(0.65, "Sph", 2500, 0))
    predict(both, grid, debug.level = 0)@data[, 1:2]
  }
)
# With a stride, only some cells are solved, and the time that they add to one cell's stands for the rest.
cells <- grid[1]
before <- if (stride > 1) system.time(jobs[[arguments[1]]]())[["elapsed"]] else 0
cells <- grid[seq(1, length(grid), stride)]
seconds <- before + stride * (system.time(answers <- jobs[[arguments[1]]]())[["elapsed"]] - before)
writeBin(as.double(unlist(answers)), "answers.bin")
peak <- as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
cat(peak, 0, seconds, "\n")
