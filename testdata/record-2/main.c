the text of main.c
