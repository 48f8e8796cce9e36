/* read_pack PACK list | read_pack PACK PART PIPELINE [AXIS VALUE]...
 * Prints a listing or a part, and exits with the reader's status. Valid as C and as C++. */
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

static shaderbuild_status print_part(const shaderbuild_pack *pack, int count, char **words) {
    shaderbuild_part part = (shaderbuild_part)atoi(words[0]);
    shaderbuild_choice choices[32];
    shaderbuild_variant variant;
    shaderbuild_status status;
    size_t chosen = 0, size;
    unsigned char *buffer;
    int at;
    for (at = 2; at + 1 < count && chosen < 32; at += 2, chosen++) {
        choices[chosen].axis = words[at];
        choices[chosen].value = words[at + 1];
    }
    status = shaderbuild_pack_find(pack, words[1], chosen ? choices : NULL, chosen, &variant);
    if (status) return status;
    size = shaderbuild_variant_size(&variant, part);
    buffer = (unsigned char *)malloc(size + 1);
    if (size && shaderbuild_variant_read(&variant, part, buffer + 1, size - 1) != SHADERBUILD_BUFFER_TOO_SMALL) abort();
    status = shaderbuild_variant_read(&variant, part, buffer + 1, size);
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
