// Stands between musl and `main`. An optimised `main` may end with a jump to another function, and
// so leave no frame. A debugger can put that frame back if it knows what the caller of `main`
// called, and musl, which calls it through a pointer and has no debug information, does not say.
int main(int argc, char **argv, char **environment);

int __wrap_main(int argc, char **argv, char **environment) { return main(argc, argv, environment); }
