#include <stdio.h>
#include <string.h>

#include "greet.h"
#include "shout.h"

int main(int argc, char **argv)
{
    int loud = argc > 1 && strcmp(argv[1], "--shout") == 0;
    int name = loud ? 2 : 1;
    char text[80];

    greet(text, sizeof text, argc > name ? argv[name] : "world");
    if (loud)
        shout(text);
    puts(text);
    return 0;
}
