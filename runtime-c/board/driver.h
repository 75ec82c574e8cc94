/* What a board's driver defines, in C or in PreScheme. docs/boards.md has examples. */
#ifndef DRIVER_H
#define DRIVER_H

/* Optional. Runs once, before the program, when the variables have their first values. */
void board_init(void);
/* Sends a byte to the console. */
void board_put(int character);
/* Waits for a byte from the console, or returns -1 if none will ever come. Only a program that
 * reads needs it. */
int board_get(void);
/* Optional. Switches off or resets. If it returns, the CPU halts. */
void board_exit(int status);

#endif
