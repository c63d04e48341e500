/* A program with a cart linked into it. It lists the cart's files, then reads and checks one. */

#include <stdint.h>
#include <stdio.h>

#include "cart.h"

extern const unsigned char cart_image[];

static uint32_t crc32(const unsigned char *bytes, unsigned long size)
{
    uint32_t crc = 0xFFFFFFFFu;
    while (size--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++)
            crc = (crc >> 1) ^ (crc & 1u ? 0xEDB88320u : 0u);
    }
    return ~crc;
}

int main(void)
{
    const unsigned char *greeting = cart_image + CART_FILE_RES_GREETING_TXT_OFFSET;

    printf("%s %s\n", CART_TITLE, CART_VERSION);
#define LIST(path, offset, size, crc) printf("  %s: %lu bytes at 0x%lX\n", path, size, offset);
    CART_FILES(LIST)

    if (crc32(greeting, CART_FILE_RES_GREETING_TXT_SIZE) != CART_FILE_RES_GREETING_TXT_CRC32) {
        puts("The embedded cart does not match cart.h");
        return 1;
    }
    fwrite(greeting, 1, CART_FILE_RES_GREETING_TXT_SIZE, stdout);
    return 0;
}
