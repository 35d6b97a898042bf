# Run one job once with gstat: gstat.R KIND NEIGHBOURS FOLDER. Reading and writing are not timed.
suppressMessages({library(sp); library(gstat)})
arguments <- commandArgs(trailingOnly = TRUE)
most <- if (arguments[2] == "0") Inf else as.integer(arguments[2])
setwd(arguments[3])

wells <- read.csv("wells.csv")
coordinates(wells) <- ~x + y
centres <- seq(10, 9990, by = 20)
grid <- expand.grid(x = centres, y = rev(centres))
coordinates(grid) <- ~x + y
model <- vgm(0.95, "Sph", 2500, 0.05)

simulate <- function(count) {
  set.seed(1)
  krige(z ~ 1, wells, grid, model, nmax = most, beta = 0, nsim = count, debug.level = 0)@data
}
jobs <- list(
  kriging = function() krige(z ~ 1, wells, grid, model, nmax = most, debug.level = 0)@data,
  exponential = function() krige(z ~ 1, wells, grid, vgm(0.95, "Exp", 2500 / 3, 0.05), debug.level = 0)@data,
  variogram = function() variogram(z ~ 1, wells, width = 150, cutoff = 3000)$gamma,
  validation = function() krige.cv(z ~ 1, wells, model, verbose = FALSE, debug.level = 0)@data[, 1:2],
  sgs1 = function() simulate(1),
  sgs100 = function() simulate(100),
  cokriging = function() {
    # Shifted by a hair, so that of equally near cells gstat takes the northern, then the western, as Stratakrig does.
    seismic <- data.frame(x = grid$x + 1e-3, y = grid$y - 1e-2, s = readBin("seismic.bin", "double", length(grid)))
    coordinates(seismic) <- ~x + y
    both <- gstat(NULL, "z", z ~ 1, wells, model = model, beta = 0, nmax = most)
    both <- gstat(both, "s", s ~ 1, seismic, model = model, beta = 0, nmax = most)
    both <- gstat(both, c("z", "s"), model = vgm(0.65, "Sph", 2500, 0))
    predict(both, grid, debug.level = 0)@data[, 1:2]
  }
)
seconds <- system.time(answers <- jobs[[arguments[1]]]())[["elapsed"]]
writeBin(as.double(unlist(answers)), "answers.bin")
peak <- as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
cat(peak, 0, seconds, "\n")
