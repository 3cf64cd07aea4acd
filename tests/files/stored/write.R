# Writes the files in this folder that Python has no writer for. Needs haven and bit64.
library(haven)

people <- data.frame(
  id = c("007", "008", NA, "010"),
  age = c(31L, NA, 52L, 64L),
  score = c(0.5, -99.9, NA, 2.25),
  smokes = c(TRUE, NA, FALSE, TRUE),
  town = c("Zürich", "NA", "Lyon", "Lyon"),
  day = as.Date(c("2024-01-31", NA, "1959-12-31", "9999-12-31"))
)
write_sas(transform(people, smokes = as.numeric(smokes)), "people.sas7bdat")
saveRDS(people, "people.rds")
saveRDS(people, "people_xz.rds", compress = "xz", version = 2)
saveRDS(people, "people_text.rds", ascii = TRUE, compress = FALSE)
model <- lm(score ~ age, people, model = FALSE)
save(model, people, file = "people.rda", compress = "bzip2")
save(people, women, file = "two_tables.rda")
saveRDS(list(1, "a"), "no_table.rds")

kinds <- data.frame(row.names = c("ann", "bob", "cy"))
kinds$size <- factor(c("small", NA, "large"), c("small", "medium", "large"), ordered = TRUE)
kinds$dead <- labelled(c(0, 1, 0), c(Alive = 0, Dead = 1))
kinds$sex <- labelled(c("f", "m", "f"), c(Female = "f", Male = "m"))
kinds$hours <- labelled_spss(c(40, 99, -3), c(Refused = 99), na_values = 99, na_range = c(-9, -1))
kinds$tagged <- c(1, tagged_na("a"), 3)
kinds$key <- bit64::as.integer64(c("9007199254740993", NA, "9007199254740992"))
kinds$stay <- as.difftime(c(1.5, NA, 2), units = "days")
kinds$seen <- as.POSIXct(c("2024-03-30", NA, "2024-04-01"), tz = "Europe/Berlin")
kinds$scaled <- scale(c(1, 2, 3))
saveRDS(kinds, "kinds.rds")
