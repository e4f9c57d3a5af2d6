#include "domain/workspace.h"

static Status create_pair(LocalPair *pair, const Subdomain *subdomain, int width)
{
    TRY(local_block_create(&pair->in, subdomain, width));
    return local_block_create(&pair->out, subdomain, width);
}

Status workspace_create(Workspace *workspace, const Subdomain *subdomain)
{
    *workspace = (Workspace){.subdomain = subdomain};
    return create_pair(&workspace->single, subdomain, 1);
}

Status workspace_for(Workspace *workspace, int width, const LocalPair **pair)
{
    *pair = width == 1 ? &workspace->single : &workspace->block;
    if ((*pair)->out.storage)
        return DRAPE_OK;
    return comm_agree(workspace->subdomain->comm,
                      create_pair(&workspace->block, workspace->subdomain, width));
}

void workspace_free(Workspace *workspace)
{
    local_vector_free(&workspace->single.in);
    local_vector_free(&workspace->single.out);
    local_vector_free(&workspace->block.in);
    local_vector_free(&workspace->block.out);
}
