LETREC fac = \ n . IF n = 0 THEN 1 ELSE n * (fac (n - 1)) IN fac (10)
