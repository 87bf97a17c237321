# Writes the R files beside it: Rscript make.R
voles <- data.frame(
  id = c("a", "a", "b", "c"),
  date = as.Date(c("2001-12-31", "2003-01-01", "2002-06-01", "2003-06-01")),
  site = factor(c(2, 2, 1, NA)),
  adult = c(TRUE, TRUE, FALSE, NA),
  name = c("\u00c9clair", "\u00c9clair", iconv("Zo\u00eb", "UTF-8", "latin1"), NA)
)
saveRDS(voles, "ascii.rds", ascii = TRUE, compress = FALSE)
saveRDS(voles, "version2.rds", version = 2, compress = "bzip2")

tibble <- voles  # in UTC, the second sighting is in 2002
tibble$date <- as.POSIXct(paste(voles$date, "00:30"), tz = "Pacific/Auckland")
tibble$visits <- list(1:2, NULL, "x", 3)
class(tibble) <- c("tbl_df", "tbl", "data.frame")
saveRDS(tibble, "tibble.rds", compress = "xz")

seen <- rbind(a = c(1L, 0L, 1L), b = c(0L, 1L, 0L), c = c(0L, 0L, 1L))
saveRDS(unname(seen), "bare.rds")
colnames(seen) <- 2001:2003
saveRDS(seen, "matrix.rds")
saveRDS(as.data.frame(seen), "row-names.rds")

helper <- compiler::cmpfun(function(x, ...) { for (i in x) if (i > 1) print(i); as.raw(1) })
from_base <- base::Reduce
Counter <- setRefClass("Counter", fields = list(n = "numeric"))
cache <- new.env()
cache$bytes <- as.raw(1:9)
attached <- as.environment("package:stats")
model <- lm(y ~ x, data.frame(x = 1:3, y = c(1, 3, 2)))
births <- data.frame(year = 2002:2003, calves = c(4L, 5L))
for (i in 1:600) assign(paste0("v", i), i)
suppressWarnings(save(list = setdiff(ls(), c("tibble", "seen")), file = "workspace.RData"))
save(voles, seen, file = "two.rda")
