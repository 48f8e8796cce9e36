/* look_up PACK PIPELINE [AXIS VALUE]...
 * Prints the mean processor seconds to open a pack that is in memory, find a variant and read all of its parts. */
#include <shaderbuild_pack.h>

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define RUNS 500

static void require(shaderbuild_status status) {
    if (!status) return;
    fprintf(stderr, "%s\n", shaderbuild_status_text(status));
    exit(1);
}

int main(int count, char **words) {
    shaderbuild_choice choices[256];
    size_t chosen = 0, size;
    void *bytes;
    clock_t start;
    FILE *file = count > 2 ? fopen(words[1], "rb") : NULL;
    if (!file) return 2;
    fseek(file, 0, SEEK_END);
    size = (size_t)ftell(file);
    rewind(file);
    bytes = malloc(size);
    if (!bytes || fread(bytes, 1, size, file) != size) return 2;
    fclose(file);
    for (int at = 3; at + 1 < count && chosen < 256; at += 2)
        choices[chosen++] = (shaderbuild_choice){words[at], words[at + 1]};

    start = clock();
    for (int run = 0; run < RUNS; run++) {
        shaderbuild_pack pack;
        shaderbuild_variant variant;
        require(shaderbuild_pack_open(&pack, bytes, size));
        require(shaderbuild_pack_find(&pack, words[2], choices, chosen, &variant));
        for (shaderbuild_part part = SHADERBUILD_NAME; part <= SHADERBUILD_REFLECTION; part++) {
            size_t part_size = shaderbuild_variant_size(&variant, part);
            void *buffer = malloc(part_size);
            require(shaderbuild_variant_read(&variant, part, buffer, part_size));
            free(buffer);
        }
    }
    printf("%f\n", (double)(clock() - start) / CLOCKS_PER_SEC / RUNS);
    free(bytes);
    return 0;
}
