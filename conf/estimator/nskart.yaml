nskart: {}
