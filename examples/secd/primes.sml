(* The sieve of Eratosthenes, on a list with no end.  It needs --lazy. *)

LETREC from = λ n . CONS n (from (n + 1)),
       take = λ (n, l) . IF n = 0 THEN NIL ELSE CONS (CAR l) (take (n - 1, CDR l)),
       strike = λ (p, l) . IF CAR l REM p = 0 THEN strike (p, CDR l)
                           ELSE CONS (CAR l) (strike (p, CDR l)),
       sieve = λ l . CONS (CAR l) (sieve (strike (CAR l, CDR l)))
IN take (10, sieve (from (2)))
