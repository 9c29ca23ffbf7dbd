/* The interface between rmake and the objects that the `load` directive loads.
 *
 * It has the names and the binary layout that GNU Make 4.4.1 gives its own, so one object serves
 * both. docs/load.md is the guide. This file is part of rmake, under the MIT license.
 *
 * An object defines two symbols:
 *
 *     int plugin_is_GPL_compatible;
 *     int NAME_gmk_setup(const gmk_floc *where);
 *
 * The setup function returns 0 if it failed, -1 if make must not remake the object, and else 1.
 */

#ifndef RMAKE_GNUMAKE_H
#define RMAKE_GNUMAKE_H

#ifdef __cplusplus
extern "C" {
#endif

/* A line of a makefile. `filenm` is null for text from the command line. */
typedef struct {
    const char *filenm;
    unsigned long lineno;
} gmk_floc;

/* A make function. `argv[argc]` is null. The result is null for no text, or else comes from
 * gmk_alloc or gmk_expand and then belongs to make. */
typedef char *(*gmk_func_ptr)(const char *name, unsigned int argc, char **argv);

/* Flags for gmk_add_function: whether make expands the arguments before the call. */
#define GMK_FUNC_DEFAULT 0
#define GMK_FUNC_NOEXPAND 1

/* Makes `$(name ...)` call `function`. A name has 1 to 255 letters, digits, `.`, `-` and `_`, and
 * does not start with `.`. Neither count may pass 255, and a `max_args` of 0 sets no limit. */
void gmk_add_function(const char *name, gmk_func_ptr function, unsigned int min_args,
                      unsigned int max_args, unsigned int flags);

/* Expands the references in `text`. Release the result with gmk_free. */
char *gmk_expand(const char *text);

/* Reads `text` as makefile lines, which are said to be at `where` unless that is null. */
void gmk_eval(const char *text, const gmk_floc *where);

/* Memory that may pass between make and the object. gmk_alloc never returns null. */
char *gmk_alloc(unsigned int size);
void gmk_free(char *memory);

#ifdef __cplusplus
}
#endif

#endif
