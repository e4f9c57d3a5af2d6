#include "input/decoder/decoder_main.h"

#include <cstdio>
#include <exception>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

namespace
{

/* All signals are blocked, so neither call is cut short. */
bool receive(void *bytes, size_t count)
{
    return recv(STDIN_FILENO, bytes, count, MSG_WAITALL) == static_cast<ssize_t>(count);
}

bool transmit(const void *bytes, size_t count)
{
    return send(STDIN_FILENO, bytes, count, MSG_NOSIGNAL) == static_cast<ssize_t>(count);
}

bool reply(bool is_complaint, const std::string &answer)
{
    const DecoderReply head = {is_complaint, static_cast<int64_t>(answer.size())};
    return transmit(&head, sizeof head) && transmit(answer.data(), answer.size());
}

void serve(const DecoderRequest &request, std::unique_ptr<DecodedFile> &file, std::string &answer)
{
    if (request.verb >= DECODER_OWN_VERBS) {
        file->serve(request, answer);
        return;
    }
    file.reset();
    std::string path(request.count, '\0');
    if (request.verb == DECODER_OPEN && receive(path.data(), path.size()))
        file = open_decoded_file(path);
}

/* An inherited descriptor would keep HDF5's lock on a file that the rank has closed. */
void close_inherited_files()
{
    const int usual_limit = 4096;
    for (int descriptor = STDERR_FILENO + 1; descriptor < usual_limit; descriptor++)
        close(descriptor);
}

} // namespace

int main()
{
    /* A damaged file must not leave a core dump for each rank. */
    const rlimit none = {0, 0};
    setrlimit(RLIMIT_CORE, &none);
    close_inherited_files();
    std::unique_ptr<DecodedFile> file;
    std::string answer;
    if (!reply(false, answer)) {
        fputs("This decoder loads its libraries, and is for drape to start.\n", stderr);
        return 2;
    }
    for (DecoderRequest request; receive(&request, sizeof request);) {
        bool is_complaint = false;
        answer.clear();
        try {
            serve(request, file, answer);
        } catch (const std::exception &error) {
            is_complaint = true;
            answer = error.what();
        }
        if (!reply(is_complaint, answer))
            return 1;
    }
    return 0;
}
