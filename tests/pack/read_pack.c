/* read_pack PACK list | read_pack PACK all PIPELINE | read_pack PACK TARGET[:ENTRY] PIPELINE [AXIS VALUE]...
 * Prints a listing, four parts of each variant after their sizes, or one part. It exits with the reader's status.
 * Valid as C and as C++. */
#include <shaderbuild_pack.h>

#include <stdio.h>
#include <stdlib.h>

static void list(const shaderbuild_pack *pack) {
    size_t p, a, v;
    for (p = 0; p < shaderbuild_pack_pipeline_count(pack); p++) {
        const char *pipeline = shaderbuild_pack_pipeline_name(pack, p), *axis, *value;
        printf("%s\n", pipeline);
        for (a = 0; (axis = shaderbuild_pack_axis_name(pack, pipeline, a)) != NULL; a++) {
            printf("  %s:", axis);
            for (v = 0; (value = shaderbuild_pack_axis_value(pack, pipeline, axis, v)) != NULL; v++)
                printf(" [%s]", value);
            printf("\n");
        }
    }
}

#define MOST_AXES 256

static shaderbuild_status print_all(const shaderbuild_pack *pack, const char *pipeline, shaderbuild_choice *choices,
                                    size_t depth) {
    shaderbuild_choice *next = choices + depth;
    shaderbuild_status status = SHADERBUILD_OK;
    shaderbuild_variant variant;
    size_t index;
    if ((next->axis = shaderbuild_pack_axis_name(pack, pipeline, depth)) != NULL) {
        for (index = 0; !status && (next->value = shaderbuild_pack_axis_value(pack, pipeline, next->axis, index));
             index++)
            status = print_all(pack, pipeline, choices, depth + 1);
        return status;
    }
    status = shaderbuild_pack_find(pack, pipeline, choices, depth, &variant);
    if (status == SHADERBUILD_EXCLUDED) return SHADERBUILD_OK;
    for (index = 0; !status && index < 4; index++) {
        size_t size = shaderbuild_variant_size(&variant, (shaderbuild_part)index);
        void *buffer = malloc(size);
        status = shaderbuild_variant_read(&variant, (shaderbuild_part)index, buffer, size);
        if (status == SHADERBUILD_NO_SUCH_PART) status = SHADERBUILD_OK;
        printf("%lu\n", (unsigned long)size);
        if (size) fwrite(buffer, 1, size, stdout);
        free(buffer);
    }
    return status;
}

static shaderbuild_status print_part(const shaderbuild_pack *pack, int count, char **words) {
    char *target = words[0], *entry = strchr(target, ':');
    shaderbuild_choice choices[MOST_AXES];
    shaderbuild_variant variant;
    shaderbuild_status status;
    size_t chosen = 0, size;
    unsigned char *buffer;
    int at;
    if (!strcmp(target, "all")) return print_all(pack, words[1], choices, 0);
    if (entry) *entry++ = 0;
    for (at = 2; at + 1 < count && chosen < MOST_AXES; at += 2, chosen++) {
        choices[chosen].axis = words[at];
        choices[chosen].value = words[at + 1];
    }
    status = shaderbuild_pack_find(pack, words[1], chosen ? choices : NULL, chosen, &variant);
    if (status) return status;
    size = shaderbuild_variant_code_size(&variant, target, entry);
    buffer = (unsigned char *)malloc(size + 1);
    if (size && shaderbuild_variant_read_code(&variant, target, entry, buffer + 1, size - 1) == SHADERBUILD_OK) abort();
    status = shaderbuild_variant_read_code(&variant, target, entry, buffer + 1, size);
    if (!status) fwrite(buffer + 1, 1, size, stdout);
    free(buffer);
    return status;
}

int main(int count, char **words) {
    shaderbuild_pack pack;
    shaderbuild_status status;
    unsigned char *bytes;
    size_t size;
    FILE *file = count > 2 ? fopen(words[1], "rb") : NULL;
    if (!file) return 100;
    fseek(file, 0, SEEK_END);
    size = (size_t)ftell(file);
    rewind(file);
    /* One byte in, here and above, so that nothing is aligned. */
    bytes = (unsigned char *)malloc(size + 1);
    if (fread(bytes + 1, 1, size, file) != size) abort();
    fclose(file);

    status = shaderbuild_pack_open(&pack, bytes + 1, size);
    if (!status && count == 3) list(&pack);
    else if (!status) status = print_part(&pack, count - 2, words + 2);
    if (status) fprintf(stderr, "%s\n", shaderbuild_status_text(status));
    free(bytes);
    return (int)status;
}
