# Writes cells.csv (invented) and matrices.json: R's model.matrix for each line of formulas.txt.
# Run `Rscript make.R` in this folder. The stored files are from R 4.2.2.
set.seed(1)
cells <- expand.grid(year = 1982:1986, sex = c("female", "male"), site = c("a", "b", "c"), copy = 1:2)
cells$copy <- NULL
cells$mass <- sample(1:9, nrow(cells), replace = TRUE)
cells$age <- sample(0:3, nrow(cells), replace = TRUE)
write.csv(cells, "cells.csv", row.names = FALSE, quote = FALSE)

cells <- within(cells, {
  time <- factor(year)
  trend <- year - 1982
  female <- as.numeric(sex == "female")
  adult <- as.numeric(age == 3)
  late <- year > 1983
  heavy <- I(mass >= 5)
  both <- late & heavy
  closure <- as.numeric(year >= 1985)
})
listed <- function(items) paste0("[", paste(items, collapse = ","), "]")
entries <- sapply(readLines("formulas.txt"), function(text) {
  columns <- apply(signif(model.matrix(as.formula(paste("~", text)), cells), 12), 2, listed)
  paste0('"', text, '":', listed(columns))
})
writeLines(c("{", paste(entries, collapse = ",\n"), "}"), "matrices.json")
