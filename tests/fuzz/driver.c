/* Runs a fuzz target on seeded mutations of its seeds, as a quick test that needs no libFuzzer.
 * Given a folder, it writes the seeds there instead. */
#include "target.h"

#include "base/core/random.h"

#include <stdio.h>
#include <string.h>

enum { MUTANTS = 20000, LARGEST_MUTANT = 4096 };

static size_t below(Random *random, size_t limit)
{
    return (size_t)(random_uniform(random) * (double)limit);
}

/* Changes a byte, cuts the end off, drops a stretch or repeats one. */
static size_t mutate(uint8_t *data, size_t size, Random *random)
{
    static const char telling[] = "0199,;.\t \n\r\"#-+eE:/T=\xFF\x80";
    const size_t at = below(random, size);
    const size_t length = below(random, (size_t)min64((int64_t)(size - at), 24));
    switch (below(random, 8)) {
    case 0:
        return at + 1;
    case 1:
        memmove(data + at, data + at + length, size - at - length);
        return size - length;
    case 2:
        memmove(data + at + length, data + at, size - at);
        return size + length;
    case 3:
        data[at] = (uint8_t)below(random, 256);
        return size;
    default:
        data[at] = (uint8_t)telling[below(random, sizeof telling)];
        return size;
    }
}

static void write_seed(const char *folder, int number, const Text *seed)
{
    SCOPED(text_free) Text path = {0};
    text_add(&path, "%s/seed-%d", folder, number);
    FILE *file = fopen(text_string(&path), "wb");
    REQUIRE(file != NULL);
    REQUIRE(fwrite(seed->data, 1, (size_t)seed->length, file) == (size_t)seed->length && fclose(file) == 0);
}

static void run_mutant(int number, int seeds)
{
    static uint8_t data[2 * LARGEST_MUTANT];
    SCOPED(text_free) Text seed = {0};
    Random random = random_for(1, number);
    REQUIRE(fuzz_seed(number % seeds, &seed) && seed.length <= LARGEST_MUTANT);
    size_t size = (size_t)seed.length;
    memcpy(data, text_string(&seed), size);
    for (size_t changes = below(&random, 5); changes > 0; changes--)
        size = mutate(data, size, &random);
    LLVMFuzzerTestOneInput(data, size);
}

int main(int argc, char **argv)
{
    SCOPED(text_free) Text seed = {0};
    int seeds = 0;
    for (; fuzz_seed(seeds, &seed); seeds++) {
        if (argc > 1)
            write_seed(argv[1], seeds, &seed);
        text_clear(&seed);
    }
    for (int number = 0; number < MUTANTS && seeds > 0 && argc == 1; number++)
        run_mutant(number, seeds);
    return seeds > 0 ? 0 : 1;
}
