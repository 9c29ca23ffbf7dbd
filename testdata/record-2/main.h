the text of main.h
