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

jobs <- list(
  kriging = function() krige(z ~ 1, wells, grid, model, nmax = most, debug.level = 0)@data
)
seconds <- system.time(answers <- jobs[[arguments[1]]]())[["elapsed"]]
writeBin(as.double(unlist(answers)), "answers.bin")
cat(seconds, "\n")
