# Fit with gstat and krige the unseen points of every field: fit_study.R known.csv unseen.csv answers.csv neighbours
suppressMessages(library(gstat))
files <- commandArgs(trailingOnly = TRUE)
known <- read.csv(files[1])
unseen <- read.csv(files[2])

predict_with <- function(shapes, wells, targets) {
  formula <- if (all(wells$s == 0)) z ~ 1 else z ~ s
  tryCatch(suppressWarnings({
    some <- wells[round(seq(1, nrow(wells), length.out = min(nrow(wells), 3000))), ]
    model <- fit.variogram(variogram(formula, ~x + y, some), vgm(NA, shapes, NA, NA))
    result <- krige(formula, ~x + y, wells, targets, model, nmax = as.numeric(files[4]), debug.level = 0)
    cbind(result$var1.pred, result$var1.var)
  }), error = function(e) matrix(NA, nrow(targets), 2))
}

answers <- lapply(unique(known$field), function(id) {
  wells <- known[known$field == id, ]
  targets <- unseen[unseen$field == id, ]
  cbind(predict_with("Sph", wells, targets), predict_with(c("Sph", "Exp", "Gau"), wells, targets))
})
write.table(do.call(rbind, answers), files[3], sep = ",", row.names = FALSE, col.names = FALSE, na = "nan")
